"""One file a family: its range, closed-form parameters and builder. Also the operators on schemes."""
