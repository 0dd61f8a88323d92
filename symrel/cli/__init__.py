"""The symrel command."""
