"""The source of the `equations` module that each folder of loops is compiled with."""
