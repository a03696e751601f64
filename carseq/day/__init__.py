"""What an `Instance` is built from: the day as stated, its checks, its terms and their ranks."""
