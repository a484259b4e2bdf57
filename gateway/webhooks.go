package gateway

func (*Server) webhookRoutes() []route { return nil }
