from typing import Any

WIDTH: int
ROW: Any
STATE: Any
SWITCHES: Any
PARAMETERS: Any
CONSTANTS: Any

def prepare(parameters: Any) -> Any: ...
def step(state: Any, time: Any, constants: Any) -> Any: ...
def step_with_tangent(direction: Any, state: Any, time: Any, constants: Any) -> Any: ...
