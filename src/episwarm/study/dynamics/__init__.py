"""From a study's tables to its model: parameters, equations, events and chance."""
