"""What the exact side and the ants share of the state graph: its tables, and its best walks."""
