"""What each function does with what it is given, and so what each call lets go."""
