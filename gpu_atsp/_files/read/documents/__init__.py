"""Documents with a structure of their own: JSON, XML, and the data files of modelling languages."""
