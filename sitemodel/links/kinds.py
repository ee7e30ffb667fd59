"""The models that a file can hold. Their `kind` tells them apart."""

from sitemodel.links.curves_only import CurvesOnly
from sitemodel.links.disk import Disk
from sitemodel.links.exponent import ExponentMap, SingleExponent
from sitemodel.links.field import Field

StoredModel = Disk | SingleExponent | ExponentMap | Field | CurvesOnly
