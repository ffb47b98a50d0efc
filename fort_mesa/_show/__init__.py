"""Series, layouts and wording that the plots, the command line and the dashboard share."""
