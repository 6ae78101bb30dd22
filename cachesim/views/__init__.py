"""What both Python users and the command line show: pictures, plots, tables and explanations."""
