"""The CSV and text files of wearable devices."""
