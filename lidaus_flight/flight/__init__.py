"""One sortie in the air: the loop, the safety table, the pilot and the landing."""
