package gateway

func (*Server) backupRoutes() []route { return nil }
