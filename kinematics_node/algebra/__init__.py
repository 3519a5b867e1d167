"""Small linear algebra, polynomial roots and path tracking. Knows no robot."""
