"""The JSON that the browser draws. All wording is done here, and every button comes with its
command."""
