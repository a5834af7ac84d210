"""What can be checked of the Dockerfile and docker-compose.yml without a Docker engine."""

import json
import os
import re
import subprocess
import sys

import yaml

from service.core.settings import Settings
from tests.server import free_port
from tests.support import ROOT

DOCKERFILE = (ROOT / "Dockerfile").read_text()
COMPOSE = yaml.safe_load((ROOT / "docker-compose.yml").read_text())


def test_the_health_check_tells_a_running_service_from_none(server):
    _, *arguments = json.loads(re.search(r"HEALTHCHECK.*?CMD (\[.*?\])\n", DOCKERFILE, re.S)[1])

    def exit_code(port):
        command, variables = [sys.executable, *arguments], os.environ | {"SHOAL_PORT": str(port)}
        return subprocess.run(command, env=variables, capture_output=True).returncode

    assert (exit_code(server.url.rpartition(":")[2]), exit_code(free_port())) == (0, 1)


def test_the_containers_set_only_settings_that_exist():
    named = re.findall(r"SHOAL_(\w+)", DOCKERFILE + json.dumps(COMPOSE))
    assert {name.lower() for name in named} - {"cache_dir"} <= Settings.model_fields.keys()


def test_the_cluster_cannot_be_reached_from_outside():
    for name in ("scheduler", "worker"):
        service = COMPOSE["services"][name]
        assert "ports" not in service
        assert all(COMPOSE["networks"][network]["internal"] for network in service["networks"])
