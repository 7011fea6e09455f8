"""This package works out the legs and the schedule of an order of visits."""
