"""Rules and models for long ECG recordings. Research software, not a medical device."""
