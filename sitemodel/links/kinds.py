"""The models that a file can hold. Their `kind` tells them apart."""

from sitemodel.links.disk import Disk
from sitemodel.links.exponent import ExponentMap, SingleExponent

StoredModel = Disk | SingleExponent | ExponentMap
