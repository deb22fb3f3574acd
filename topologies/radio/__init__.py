"""The radio model: path loss, SINR, CQI and PRBs."""
