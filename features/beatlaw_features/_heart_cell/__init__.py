"""The heart cell group model of a beat (Mneimneh, Johnson and Povinelli), and its features."""
