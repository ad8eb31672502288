"""What a top event's failure is made of: cut sets, cut sequences and importance."""
