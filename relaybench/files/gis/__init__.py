"""GeoJSON, KML, KMZ, GPX and GeoTIFF. The vector formats all read and write `Feature`s."""
