"""The fitted result as plain frozen data; scoring, sampling and saving."""
