"""The keys of `config/config.yaml`. Only `resolution` reaches a hash."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from pestcore.schema import Count, Number, Positive, Section, Text, as_list


class Slurm(Section):
    """The jobs that dask-jobqueue submits as workers."""

    jobs: Count = 2
    """How many jobs."""
    cores: Count = 1
    """The cores of each job."""
    memory: Text = "2GB"
    """The memory of each job."""
    walltime: str = "01:00:00"
    """The time limit of each job. A block that is lost with a job goes to another."""
    queue: Text | None = None
    """The partition."""
    account: Text | None = None
    """The account to charge."""
    host: str | None = None
    """The address that the scheduler listens on. By default, this machine's on its network."""
    options: dict[str, Any] = {}
    """Further arguments of `dask_jobqueue.SLURMCluster`, such as `interface`."""


class Dask(Section):
    """Where the blocks of a large run are computed. The result is the same everywhere."""

    cluster: Literal["none", "local", "address", "slurm"] = "none"
    """`none`: on the job's own cores. `local`: likewise, in a dask.distributed cluster on loopback.
    `address`: on a scheduler that is already running. `slurm`: in jobs of their own."""
    address: str | None = None
    """With `cluster: address`, the scheduler's, such as `tcp://node17:8786`."""
    slurm: Slurm = Slurm()
    """With `cluster: slurm`, the jobs to submit."""
    min_seconds: Number = Field(60, ge=0)
    """A run estimated at fewer seconds on one core stays on the job's own cores."""
    timeout: Positive = 600
    """Seconds to wait with no worker before giving up. A scheduler gets 30 at most to answer."""

    @model_validator(mode="after")
    def _address_is_used(self) -> Self:
        if (self.cluster == "address") != (self.address is not None):
            raise ValueError('"address" and "cluster: address" go together. Give both or neither')
        return self


class Config(Section):
    """A project's settings: `config/config.yaml`, or `--config KEY=VALUE`."""

    studies: Annotated[list[Text], BeforeValidator(as_list, Text | list[Text])] | None = None
    """The studies to build. By default, all of those in `config/studies/`."""
    resolution: Positive = 1.0
    """A factor on the `points` of every range under `over`: 0.25 for a draft, 4 for print."""
    chunk_cells: Count | None = None
    """The most cells in one block. By default about a second of work, and at most 65,536."""
    dask: Dask = Dask()
    """Where the blocks of a large run are computed."""
