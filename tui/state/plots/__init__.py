"""The plots of the first page, and how any plot is being looked at."""
