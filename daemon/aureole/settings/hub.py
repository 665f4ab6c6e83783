"""Settings of the hub, which gathers a network's stations."""

from pathlib import Path
from typing import Annotated, Self

from pydantic import AfterValidator, Field, SecretStr, model_validator

from aureole.settings.mqtt import SecretPath
from aureole.settings.station import check_name
from aureole_drivers.settings import Settings, SettingsPath

Name = Annotated[str, AfterValidator(check_name)]


class HubSettings(Settings):
    name: str = Field(default="Network", min_length=1, description="On the page and in notices")
    accept: frozenset[Name] | None = Field(default=None, description="Only these stations")
    max_stations: int = Field(default=10_000, ge=1, description="Further ones are refused")
    messages_per_s: float = Field(default=100, gt=0, description="From each station")
    silent_s: float = Field(default=300, gt=0, description="Alert after this long without a word")
    forward_alerts: bool = Field(default=True, description="Pass on the stations' own alerts")
    check_s: float = Field(default=30, gt=0, description="How often to look for gaps")
    fill_kb_per_s: float = Field(default=100, gt=0, description="The most asked of a station")
    recheck_mb_per_day: float = Field(
        default=20, gt=0, description="For reading a station of release 0.1.0 again"
    )
    group: Name | None = Field(default=None, description="Hubs of one group share the products")


class DatabaseSettings(Settings):
    path: SettingsPath = Field(
        default=Path("hub.db"), validate_default=True, description="The SQLite file"
    )
    url: SecretStr | None = Field(default=None, description="Or postgresql://USER@HOST/NAME")
    password_file: SecretPath | None = Field(default=None, description="Holds the password")

    @model_validator(mode="after")
    def _one_database(self) -> Self:
        if self.url and "path" in self.model_fields_set:
            raise ValueError("give path or url, not both")
        if self.password_file and not self.url:
            raise ValueError("password_file needs a url")
        return self
