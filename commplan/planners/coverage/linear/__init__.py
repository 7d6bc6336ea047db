"""The linear model of coverage, and the methods that solve or relax it."""
