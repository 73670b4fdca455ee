import pytest

from tests.outputs.status.stepped_agent import SteppedAgent


@pytest.fixture
def stepped(tmp_path):
    """Starts agents whose time the test steps, and stops them afterwards."""
    agents = []

    def stepped(*arguments, **keys):
        agents.append(SteppedAgent(tmp_path / f"state{len(agents)}", *arguments, **keys))
        return agents[-1]

    yield stepped
    for agent in agents:
        agent.stop()
