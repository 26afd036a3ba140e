"""From a study's files to the series that its model is compared with."""
