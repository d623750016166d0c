"""What a network keeps through its random failures, over a time too long to simulate."""
