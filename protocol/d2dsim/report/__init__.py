"""The HTML report and its replay."""
