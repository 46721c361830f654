"""Every way in and out. Nothing here holds a rule of a method."""
