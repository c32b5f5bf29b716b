"""What every suite shares: options, workers, timing, and the storing of results."""
