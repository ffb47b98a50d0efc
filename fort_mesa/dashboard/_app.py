"""The script that `fort-mesa dashboard` hands to Solara."""

import json
import os

from fort_mesa.dashboard import Dashboard

page = Dashboard(**json.loads(os.environ["FORT_MESA_DASHBOARD"]))
