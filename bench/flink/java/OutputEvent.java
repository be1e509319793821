public final class OutputEvent {
  public long id;
  public long at;
  public String user;
  public String action;
  public long cents;
}
