import java.math.BigDecimal;
import java.sql.*;
import java.time.Instant;
import java.time.OffsetDateTime;
import java.util.*;

/** Drives the PostgreSQL JDBC driver on its default settings. The arguments are the URL, the user and the password. */
public class JdbcClient {
  /** The driver switches to named statements and the binary format after five runs. */
  static final int RUNS = 8;
  static final Instant MOMENT = Instant.parse("2024-02-29T23:59:59.123456Z");

  public static void main(String[] args) throws Exception {
    try (Connection connection = DriverManager.getConnection(args[0], args[1], args[2])) {
      connection.createStatement().executeUpdate("CREATE TABLE from_java LIKE kinds");
      write(connection);
      read(connection);
      describe(connection.getMetaData());
      transact(connection);
    }
    System.out.println("done");
  }

  static Timestamp timeOf(int row) {
    return Timestamp.from(MOMENT.plusSeconds(row));
  }

  static void write(Connection connection) throws SQLException {
    PreparedStatement insert = connection.prepareStatement("INSERT INTO from_java VALUES (?" + ", ?".repeat(16) + ")");
    for (int row = 0; row < RUNS; row++) {
      insert.setString(1, "é" + row);
      insert.setBoolean(2, true);
      insert.setByte(3, (byte) -128);
      insert.setShort(4, Short.MAX_VALUE);
      insert.setInt(5, Integer.MIN_VALUE);
      insert.setLong(6, Long.MAX_VALUE);
      insert.setInt(7, 255);
      insert.setNull(8, Types.INTEGER);
      insert.setLong(9, 4294967295L);
      insert.setBigDecimal(10, new BigDecimal("18446744073709551615"));
      insert.setFloat(11, 0.1f);
      insert.setDouble(12, 1e-300);
      insert.setBigDecimal(13, new BigDecimal("-12345678901234567890.1234"));
      insert.setBytes(14, new byte[] {0, -1});
      insert.setString(15, "[1]");
      insert.setDate(16, java.sql.Date.valueOf("2024-02-29"));
      insert.setTimestamp(17, timeOf(row));
      insert.addBatch();
    }
    same(RUNS, Arrays.stream(insert.executeBatch()).sum());
  }

  static void read(Connection connection) throws SQLException {
    PreparedStatement select = connection.prepareStatement("SELECT * FROM from_java WHERE ts = ? AND b = ?");
    for (int row = 0; row < RUNS; row++) {
      select.setTimestamp(1, timeOf(row));
      select.setBoolean(2, true);
      ResultSet found = select.executeQuery();
      same(true, found.next());
      List<Object> values = new ArrayList<>();
      for (int column = 1; column <= 13; column++) values.add(found.getObject(column));
      same("[é" + row + ", true, -128, 32767, -2147483648, 9223372036854775807, 255, null, 4294967295, "
          + "18446744073709551615, 0.1, 1.0E-300, -12345678901234567890.1234]", values.toString());
      same("[0, -1]", Arrays.toString(found.getBytes("bytes")));
      same("[1]", found.getObject("j").toString());
      same("2024-02-29", found.getDate("day").toString());
      same(timeOf(row), found.getTimestamp("ts"));
      same(timeOf(row).toInstant(), found.getObject("ts", OffsetDateTime.class).toInstant());
      same("numeric", found.getMetaData().getColumnTypeName(13));
      same(4, found.getMetaData().getScale(13));
    }
    // The session has the JVM's time zone, so the same reading of the clock is the same instant.
    same("é0", column(connection.createStatement().executeQuery("SELECT s FROM from_java WHERE ts = '" + timeOf(0) + "'"), "s"));
    PreparedStatement among = connection.prepareStatement("SELECT s FROM from_java WHERE s = ANY(?) ORDER BY s");
    among.setArray(1, connection.createArrayOf("text", new String[] {"é1", "é2"}));
    same("é1 é2", column(among.executeQuery(), "s"));
    same("timestamptz", select.getParameterMetaData().getParameterTypeName(1));
  }

  static void describe(DatabaseMetaData meta) throws SQLException {
    same(16, meta.getDatabaseMajorVersion());
    same("public", column(meta.getSchemas(null, "pub%"), "TABLE_SCHEM"));
    same(true, column(meta.getCatalogs(), "TABLE_CAT").contains("public"));
    same("from_java", column(meta.getTables(null, "public", "%java", new String[] {"TABLE"}), "TABLE_NAME"));
    same("float4 float8", column(meta.getColumns(null, "public", "from_java", "f%"), "TYPE_NAME"));
    same("30 13", column(meta.getColumns(null, "public", "from_java", "d%"), "COLUMN_SIZE"));
    same("s ts", column(meta.getPrimaryKeys(null, "public", "from_java"), "COLUMN_NAME"));
    same("s ts", column(meta.getIndexInfo(null, "public", "from_java", false, false), "COLUMN_NAME"));
    same("s ts", column(meta.getBestRowIdentifier(null, "public", "from_java", 0, true), "COLUMN_NAME"));
    same("", column(meta.getImportedKeys(null, "public", "from_java"), "FK_NAME"));
    same("", column(meta.getExportedKeys(null, "public", "from_java"), "FK_NAME"));
    same("", column(meta.getProcedures(null, "public", "%"), "PROCEDURE_NAME"));
    same("", column(meta.getFunctions(null, "public", "%"), "FUNCTION_NAME"));
    same("", column(meta.getUDTs(null, "public", "%", null), "TYPE_NAME"));
    same(true, column(meta.getTablePrivileges(null, "public", "from_java"), "PRIVILEGE").contains("SELECT"));
    same(true, column(meta.getTypeInfo(), "TYPE_NAME").contains("timestamptz"));
    same(true, meta.getSQLKeywords().contains("align"));
    same(true, meta.getMaxColumnNameLength() >= 63);
  }

  static void transact(Connection connection) throws SQLException {
    same(true, connection.isValid(30));
    same("public", connection.getSchema());
    connection.setTransactionIsolation(Connection.TRANSACTION_READ_UNCOMMITTED);
    same(Connection.TRANSACTION_READ_UNCOMMITTED, connection.getTransactionIsolation());
    connection.setAutoCommit(false);
    Statement statement = connection.createStatement();
    statement.setFetchSize(3);
    same("é0 é1 é2 é3 é4 é5 é6 é7", column(statement.executeQuery("SELECT s FROM from_java ORDER BY s"), "s"));
    PreparedStatement delete = connection.prepareStatement("DELETE FROM from_java WHERE ts < ?");
    delete.setTimestamp(1, timeOf(2));
    same(2, delete.executeUpdate());
    connection.rollback();
    same(true, connection.getWarnings().getMessage().contains("not undone"));
    connection.setReadOnly(true);
    try {
      delete.executeUpdate();
      throw new AssertionError("There was no error");
    } catch (SQLException error) {
      same("25006", error.getSQLState());
    }
  }

  static String column(ResultSet rows, String name) throws SQLException {
    List<String> values = new ArrayList<>();
    while (rows.next()) values.add(rows.getString(name));
    return String.join(" ", values);
  }

  static void same(Object expected, Object actual) {
    if (!expected.equals(actual)) throw new AssertionError("Expected " + expected + ", but found " + actual);
  }
}
