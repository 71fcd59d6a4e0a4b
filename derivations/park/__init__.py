"""What the two papers of Park, Yoon and Cho share."""
