from typing import Any

WIDTH: int
ROW: Any
STATE: Any
PARAMETERS: Any

def prepare(parameters: Any) -> Any: ...
def formulas(state: Any, time: Any, constants: Any) -> Any: ...
