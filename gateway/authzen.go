package gateway

func (*Server) authZENRoutes() []route { return nil }
