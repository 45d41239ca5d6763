"""Medium access: who may send when. `scenario.access.ACCESS` names the class for each kind."""
