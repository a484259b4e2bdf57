package gateway

func (*Server) consoleRoutes() []route { return nil }
