"""SBML to a Model. Only `reading` may be imported where libSBML is absent."""
