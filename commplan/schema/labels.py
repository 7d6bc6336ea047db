"""What a request says of itself, for the service: its name, its labels and its webhook."""

from typing import Annotated

from pydantic import Field

MOST_LABELS = 20
Name = Annotated[str, Field(max_length=200)]
Labels = Annotated[
    dict[Annotated[str, Field(min_length=1, max_length=100)], Annotated[str, Field(max_length=500)]],
    Field(max_length=MOST_LABELS),
]
WebhookUrl = Annotated[str, Field(min_length=1, max_length=2000)]
