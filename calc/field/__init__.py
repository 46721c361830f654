"""What was measured at one location in the field, which every method that has one shares."""
