"""The first page: values, and plots that follow them."""
