"""Reports and exports. A report is built once as a `document.Document`, then rendered in any format."""
