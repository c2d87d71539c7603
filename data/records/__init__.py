"""The bundled records."""
