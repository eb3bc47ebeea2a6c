"""The parts of the agent model. Each has its struct in kernels/agents/features."""

from seria_gpu.models.agents.features.app import App
from seria_gpu.models.agents.features.base import Feature
from seria_gpu.models.agents.features.breakdowns import Breakdowns
from seria_gpu.models.agents.features.contacts import Contacts
from seria_gpu.models.agents.features.detection import Detection
from seria_gpu.models.agents.features.disease import Disease
from seria_gpu.models.agents.features.hospital import Hospital
from seria_gpu.models.agents.features.immunity import Immunity
from seria_gpu.models.agents.features.infections import Infections
from seria_gpu.models.agents.features.places import Places
from seria_gpu.models.agents.features.policy import Policy
from seria_gpu.models.agents.features.population import Population
from seria_gpu.models.agents.features.prevention import Prevention
from seria_gpu.models.agents.features.sample import Sample
from seria_gpu.models.agents.features.seeding import Seeding
from seria_gpu.models.agents.features.testing import Testing
from seria_gpu.models.agents.features.tracing import Tracing
from seria_gpu.models.agents.features.vaccination import Vaccination

# For what is asked before there is an engine: memory and warnings.
KINDS: tuple[type[Feature], ...] = (
    Population, Contacts, Places, Disease, Infections, Immunity, Seeding, Detection, App, Tracing,
    Testing, Prevention, Vaccination, Hospital, Sample, Breakdowns, Policy,
)  # fmt: skip
