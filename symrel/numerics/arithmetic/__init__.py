"""The three kinds of number: `balls`, `intervals` and floats with error bounds (`float_errors`)."""
