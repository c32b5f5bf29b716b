"""The time of a bearing-time row, beside other libraries'."""
